// Package floorctl is the off-network floor participant of TS 24.380 clause 7.
//
// There is no server: whoever talks is the arbitrator, answers requests, and
// hands the role on together with the queue.
//
// The package does no I/O and reads no clock. Each input takes the current
// time and returns its effects, in order. The caller sends voice only while
// State is HasPermission, and calls Advance when Deadline comes.
//
// Each state has a file and each event a method, with the clause in its
// comment. An event with no method is ignored (7.2.3.1). Whatever is guarded by
// robust() goes beyond the standard, using only the standard's messages.
package floorctl
