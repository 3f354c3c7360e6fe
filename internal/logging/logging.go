// Package logging writes the daemon's log, from the same events that clients see.
package logging

import (
	"fmt"
	"io"
	"iter"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/time/rate"

	"mcpttd/internal/config"
	"mcpttd/internal/event"
)

// The network can cause events, so the log has a rate limit.
const (
	linesPerSecond = 20
	lineBurst      = 200
)

// Log is a zap logger that knows whether it is writing for people or programs.
type Log struct {
	*zap.Logger
	structured bool
}

// New returns a log that writes to w.
func New(w io.Writer, settings config.Log) (Log, error) {
	level, err := zapcore.ParseLevel(settings.Level)
	if err != nil {
		return Log{}, err
	}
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
	return Log{zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), level)), structured}, nil
}

// Events logs a stream of events until it ends.
func (l Log) Events(records iter.Seq[event.Record]) {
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
	case event.Fault, event.DuplicateUser, event.SSRCChanged, event.Missed:
		return zapcore.WarnLevel
	}
	if event.IsDetail(e) {
		return zapcore.DebugLevel
	}
	return zapcore.InfoLevel
}
