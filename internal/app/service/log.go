package service

import (
	"context"
	"fmt"
	"io"
	"iter"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/time/rate"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/terminal/event"
)

// The network can cause events, so the log has a rate limit.
const (
	linesPerSecond = 20
	lineBurst      = 200
)

// eventLog is written from the same events that clients see, for people or for programs.
type eventLog struct {
	*zap.Logger
	structured bool
}

func newLog(w io.Writer, settings config.Log) eventLog {
	// The settings allow only levels that zap knows.
	level, _ := zapcore.ParseLevel(settings.Level)
	format := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "msg",
		EncodeTime:       zapcore.TimeEncoderOfLayout("15:04:05.000"),
		EncodeLevel:      func(l zapcore.Level, out zapcore.PrimitiveArrayEncoder) { out.AppendString(fmt.Sprintf("%-5s", l)) },
		ConsoleSeparator: " ",
	}
	encoder, structured := zapcore.NewConsoleEncoder(format), settings.Format == "json"
	if structured {
		format.EncodeTime, format.EncodeLevel = zapcore.RFC3339NanoTimeEncoder, zapcore.LowercaseLevelEncoder
		encoder = zapcore.NewJSONEncoder(format)
	}
	return eventLog{zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), level)), structured}
}

// logTimeout is how long a stalled reader of the log may delay the exit.
const logTimeout = time.Second

// start writes the settings' warnings, the opening lines and then the events.
// The function returned waits for the last of them.
func (l eventLog) start(ctx context.Context, c *config.Config, events *daemon.Subscription, opening ...string) (wait func()) {
	logged := make(chan struct{})
	go func() {
		defer close(logged)
		for _, warning := range c.Warnings {
			l.Warn(warning.String())
		}
		for _, line := range opening {
			l.Info(line)
		}
		l.follow(events.All(context.WithoutCancel(ctx)))
	}()
	return func() {
		select {
		case <-logged:
		case <-time.After(logTimeout):
		}
	}
}

// follow logs a stream of events until it ends.
func (l eventLog) follow(records iter.Seq[event.Record]) {
	limiter := rate.NewLimiter(linesPerSecond, lineBurst)
	skipped := 0
	var toldAt time.Time
	for record := range records {
		level := levelOf(record.Event)
		if !l.Core().Enabled(level) {
			continue
		}
		// Faults come from this host and not from the network, so they always get through.
		if _, isFault := record.Event.(event.Fault); !isFault && !limiter.AllowN(record.Time, 1) {
			skipped++
			continue
		}
		if skipped > 0 && record.Time.Sub(toldAt) >= time.Second {
			l.Warn(fmt.Sprintf("too many events; %d were left out of the log", skipped))
			skipped, toldAt = 0, record.Time
		}
		if l.structured {
			l.Log(level, event.Describe(record.Event), zap.String("event", record.Event.Name()), zap.Reflect("data", record.Event))
		} else {
			l.Log(level, event.Describe(record.Event))
		}
	}
}

func levelOf(e event.Event) zapcore.Level {
	switch e.(type) {
	case event.Fault, event.Warning, event.DuplicateUser, event.SSRCChanged, event.Missed, event.Redirected:
		return zapcore.WarnLevel
	}
	if event.IsDetail(e) {
		return zapcore.DebugLevel
	}
	return zapcore.InfoLevel
}
