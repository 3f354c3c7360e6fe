package sidelink

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// readSize is above the largest datagram in use, so that a larger one shows as such.
	readSize = 2048
	// flushTimeout is how long closing waits for a full socket buffer.
	flushTimeout = 200 * time.Millisecond
)

// pump moves datagrams between sockets and queues, so that no sender ever blocks.
type pump[D any] struct {
	outgoing chan D
	flushed  chan struct{}
	running  sync.WaitGroup
	// unsent datagrams met a full queue or an error.
	unsent atomic.Uint64
}

func (p *pump[D]) startSending(queue int, write func(D) bool) {
	p.outgoing, p.flushed = make(chan D, queue), make(chan struct{})
	p.running.Go(func() {
		defer close(p.flushed)
		for d := range p.outgoing {
			if !write(d) {
				p.unsent.Add(1)
			}
		}
	})
}

// startReading calls read until its socket is closed.
func (p *pump[D]) startReading(read func(buffer []byte) error) {
	p.running.Go(func() {
		buffer := make([]byte, readSize)
		for err := error(nil); !errors.Is(err, net.ErrClosed); err = read(buffer) {
			if err != nil {
				// The pause keeps a lasting error from becoming a busy loop.
				time.Sleep(time.Millisecond)
			}
		}
	})
}

func (p *pump[D]) queue(d D) {
	select {
	case p.outgoing <- d:
	default:
		p.unsent.Add(1)
	}
}

// stop sends what is queued, and then has the sockets closed.
func (p *pump[D]) stop(closeSockets func()) {
	close(p.outgoing)
	select {
	case <-p.flushed:
	case <-time.After(flushTimeout):
	}
	closeSockets()
	p.running.Wait()
}
