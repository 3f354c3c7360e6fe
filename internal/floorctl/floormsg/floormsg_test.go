package floormsg

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcpttd/internal/mcptt"
)

// The four IDs need the four amounts of padding.
const (
	a, bo, cat, dave = "sip:a@x", "sip:bo@x", "sip:cat@x", "sip:dave@x"

	ssrcA, ssrcBo, ssrcCat, ssrcDave = 0xaaaaaaaa, 0xbbbbbbbb, 0xcccccccc, 0xdddddddd

	normal = NormalCall | QueueingSupported

	releaseByA = "84cc0006 aaaaaaaa 4d435054 06077369 703a6140 78000000 0d028400"
)

var vectors = []struct {
	hex     string
	message Message
}{
	{
		"80cc0007 bbbbbbbb 4d435054 00020500 06087369 703a626f 40780000 0d028400",
		Message{Type: Request, Sender: ssrcBo, User: bo, Priority: 5, Indicator: normal},
	},
	{
		"82cc000b aaaaaaaa 4d435054 04077369 703a6140 78000000 06077369 703a6140 78000000 0d028400 0e06aaaa aaaa0000",
		Message{Type: Taken, Sender: ssrcA, User: a, SSRC: ssrcA, Indicator: normal},
	},
	{
		"81cc0009 aaaaaaaa 4d435054 0e06aaaa aaaa0000 00020500 06077369 703a6140 78000000 0d028400",
		Message{Type: Granted, Sender: ssrcA, User: a, SSRC: ssrcA, Priority: 5, Indicator: normal},
	},
	{
		"81cc000a aaaaaaaa 4d435054 0102000a 0e06aaaa aaaa0000 00020500 06077369 703a6140 78000000 0d028400",
		Message{Type: Granted, Sender: ssrcA, User: a, SSRC: ssrcA, Priority: 5, Indicator: normal, Duration: 10 * time.Second},
	},
	{
		"81cc0016 aaaaaaaa 4d435054 0e06bbbb bbbb0000 00020500 06087369 703a626f 40780000 07020002" +
			"0e06cccc cccc0000 09097369 703a6361 74407800 03020103 0e06dddd dddd0000 090a7369 703a6461 76654078 03020200 0d028400",
		Message{
			Type: Granted, Sender: ssrcA, User: bo, SSRC: ssrcBo, Priority: 5, Indicator: normal,
			Queue: []QueueEntry{{cat, ssrcCat, 3}, {dave, ssrcDave, 0}},
		},
	},
	{
		"83cc0008 aaaaaaaa 4d435054 02060007 66756c6c 06087369 703a626f 40780000 0d028400",
		Message{Type: Deny, Sender: ssrcA, User: bo, Cause: CauseQueueFull, Phrase: "full", Indicator: normal},
	},
	{releaseByA, Message{Type: Release, Sender: ssrcA, User: a, Indicator: normal}},
	{
		"88cc0005 cccccccc 4d435054 06097369 703a6361 74407800",
		Message{Type: QueuePositionRequest, Sender: ssrcCat, User: cat},
	},
	{
		"89cc000c aaaaaaaa 4d435054 06097369 703a6361 74407800 0e06cccc cccc0000 09097369 703a6361 74407800 03020103 0d028400",
		Message{Type: QueuePositionInfo, Sender: ssrcA, User: cat, SSRC: ssrcCat, Position: 1, Priority: 3, Indicator: normal},
	},
}

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// packet puts a header from SSRC aaaaaaaa before hex fields.
func packet(subtype int, fields string) string {
	words := len(strings.ReplaceAll(fields, " ", "")) / 8
	return fmt.Sprintf("%02xcc%04x aaaaaaaa 4d435054 %s", 0x80+subtype, words+2, fields)
}

func wantParsed(t *testing.T, datagram []byte, want Message) {
	t.Helper()
	got, err := Parse(datagram)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]Message{want}, got); diff != "" {
		t.Errorf("parsed %x (-want +got):\n%s", datagram, diff)
	}
}

func TestVectors(t *testing.T) {
	for _, v := range vectors {
		t.Run(v.message.Type.String(), func(t *testing.T) {
			want := fromHex(t, v.hex)
			got, err := v.message.Marshal()
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("Marshal() = %x, %v\nwant        %x", got, err, want)
			}
			wantParsed(t, want, v.message)
		})
	}
}

func TestOtherSendersAreUnderstood(t *testing.T) {
	const (
		userA      = "06077369 703a6140 78000000"
		queuedCat  = "09097369 703a6361 74407800"
		queuedDave = "090a7369 703a6461 76654078"
		fieldBo    = "0e06bbbb bbbb0000"
		fieldCat   = "0e06cccc cccc0000"
		fieldDave  = "0e06dddd dddd0000"
	)
	release := Message{Type: Release, User: a}
	grant := func(ssrc mcptt.SSRC, queue ...QueueEntry) Message {
		return Message{Type: Granted, User: a, SSRC: ssrc, PriorityOmitted: true, Queue: queue}
	}
	for name, test := range map[string]struct {
		hex  string
		want Message
	}{
		"unknown fields":       {packet(4, "63030102 03000000 c8000301 02030000"+userA), release},
		"ack bit":              {packet(20, userA), release},
		"zero words":           {packet(4, "00000000"+userA+"00000000 00000000"), release},
		"RTCP padding":         {packet(0x24, userA+"00000004"), release},
		"dirty field padding":  {packet(4, "06077369 703a6140 78ffffff"), release},
		"repeated field":       {packet(4, userA+"06026262"), release},
		"misplaced field":      {packet(4, "00020500"+userA), release},
		"bad optional field":   {packet(4, userA+"0d018400"), release},
		"release with no ID":   {packet(4, ""), Message{Type: Release}},
		"early field IDs":      {packet(0, "66020500 6d077369 703a6140 78000000"), Message{Type: Request, User: a, Priority: 5}},
		"taken with no fields": {packet(2, ""), Message{Type: Taken, SSRC: ssrcA}},
		"deny with no cause":   {packet(3, userA), Message{Type: Deny, User: a, Cause: CauseOther}},
		"position 0":           {packet(9, userA+"03020000"), Message{Type: QueuePositionInfo, User: a, Position: 1}},
		"queued ID wins":       {packet(9, userA+queuedCat), Message{Type: QueuePositionInfo, User: cat, Position: PositionUnknown}},
		"queue out of order": {
			packet(1, fieldBo+userA+queuedDave+fieldDave+"03020200"+queuedCat+fieldCat+"03020103"),
			grant(ssrcBo, QueueEntry{cat, ssrcCat, 3}, QueueEntry{dave, ssrcDave, 0}),
		},
		"no grantee SSRC":    {packet(1, userA+fieldCat+queuedCat+"03020103"), grant(0, QueueEntry{cat, ssrcCat, 3})},
		"no entry SSRC":      {packet(1, fieldBo+userA+"07020001"+queuedCat+"03020103"), grant(ssrcBo, QueueEntry{cat, 0, 3})},
		"bare entry SSRC":    {packet(1, fieldBo+userA+"07020001"+"12345678"+queuedCat+"03020103"), grant(ssrcBo, QueueEntry{cat, 0x12345678, 3})},
		"wrong queue size":   {packet(1, fieldBo+userA+"07020005"+fieldCat+queuedCat+"03020103"), grant(ssrcBo)},
		"broken list, alone": {packet(1, userA+"07020001"+fieldCat+queuedCat), grant(0)},
	} {
		t.Run(name, func(t *testing.T) {
			test.want.Sender = ssrcA
			wantParsed(t, fromHex(t, test.hex), test.want)
		})
	}
}

func TestBadDatagramsAreRefused(t *testing.T) {
	for name, test := range map[string]struct {
		hex  string
		want error
	}{
		"empty":              {"", ErrMalformed},
		"version 1":          {"44cc0002 aaaaaaaa 4d435054", ErrMalformed},
		"length in bytes":    {"84cc0008 aaaaaaaa 4d435054", ErrMalformed},
		"no name":            {"84cc0001 aaaaaaaa", ErrMalformed},
		"field overruns":     {packet(4, "06097369"), ErrMalformed},
		"long field overrun": {packet(4, "c8010000"), ErrMalformed},
		"padding count 0":    {packet(0x24, "00000000"), ErrMalformed},
		"padding too long":   {packet(0x24, "00000009"), ErrMalformed},
		"request with no ID": {packet(0, "00020500"), ErrMalformed},
		"empty ID":           {packet(1, "06000000"), ErrMalformed},
		"receiver report":    {"80c90001 aaaaaaaa", ErrForeign},
		"other APP name":     {"84cc0002 aaaaaaaa 506f4331", ErrForeign},
		"unknown subtype":    {packet(12, ""), ErrForeign},
		"request with ack":   {packet(16, "06026262"), ErrForeign},
	} {
		if messages, err := Parse(fromHex(t, test.hex)); len(messages) != 0 || !errors.Is(err, test.want) {
			t.Errorf("%s: Parse() = %v, %v; want no message and %q", name, messages, err, test.want)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, v := range vectors {
		whole := fromHex(t, v.hex)
		for n := range whole {
			if messages, err := Parse(whole[:n]); len(messages) != 0 || !errors.Is(err, ErrMalformed) {
				t.Errorf("%d bytes of %v: Parse() = %v, %v", n, v.message.Type, messages, err)
			}
		}
	}
}

func TestGoodMessagesSurviveBadNeighbours(t *testing.T) {
	messages, err := Parse(fromHex(t, "80c90001 aaaaaaaa"+releaseByA+packet(0, "")+releaseByA+"ffff"))
	if len(messages) != 2 || !errors.Is(err, ErrForeign) {
		t.Errorf("Parse() = %v, %v; want two releases and the first fault", messages, err)
	}
}

func TestTheLargestGrantFitsOneFrame(t *testing.T) {
	const room = 1500 - 20 - 8 - 64 // Ethernet less IPv4, UDP and encryption
	for _, idLength := range []int{1, 30, mcptt.MaxUserIDLength} {
		entry := QueueEntry{User: mcptt.UserID(strings.Repeat("u", idLength))}
		m := Message{Type: Granted, User: mcptt.UserID(strings.Repeat("g", mcptt.MaxUserIDLength)), Duration: time.Minute}
		for QueueFits(append(m.Queue, entry)) {
			m.Queue = append(m.Queue, entry)
		}
		if data, err := m.Marshal(); err != nil || len(data) > room || len(m.Queue) < 4 {
			t.Errorf("%d-byte IDs: %d entries in %d bytes, error %v", idLength, len(m.Queue), len(data), err)
		}
	}
}

func TestOverlongIDIsAnError(t *testing.T) {
	m := Message{Type: Request, User: mcptt.UserID(strings.Repeat("x", 256))}
	if data, err := m.Marshal(); err == nil {
		t.Errorf("Marshal() = %x, want an error", data)
	}
}

// FuzzParse checks that whatever parses can be sent again with the same meaning.
func FuzzParse(f *testing.F) {
	for _, v := range vectors {
		f.Add(fromHex(f, v.hex))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, err := Parse(datagram)
		if len(messages) == 0 && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrForeign) {
			t.Fatalf("no message, and the error is %v", err)
		}
		for _, m := range messages {
			if !QueueFits(m.Queue) {
				continue
			}
			again, err := m.Marshal()
			if err != nil {
				t.Fatal(err)
			}
			wantParsed(t, again, m)
		}
	})
}
