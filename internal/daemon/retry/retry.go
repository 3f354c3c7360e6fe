// Package retry waits, and tries again, until a context ends.
package retry

import (
	"context"
	"time"
)

// Sleep reports false if the context ends first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// Forever runs something again each time it fails, and reports each failure.
func Forever(ctx context.Context, interval time.Duration, run func(context.Context) error, failed func(error)) {
	for err := run(ctx); ctx.Err() == nil; err = run(ctx) {
		failed(err)
		if !Sleep(ctx, interval) {
			return
		}
	}
}
