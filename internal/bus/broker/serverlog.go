package broker

import (
	"fmt"
	"log/slog"
	"sync/atomic"
)

// serverLog passes the server's messages to slog. It also keeps the first fatal
// one, which is the only way that the server reports a failure to start.
type serverLog struct {
	logger *slog.Logger
	fatal  atomic.Pointer[error]
}

func (l *serverLog) failure() error {
	if err := l.fatal.Load(); err != nil {
		return *err
	}
	return nil
}

func (l *serverLog) Fatalf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	for _, arg := range args {
		if cause, ok := arg.(error); ok {
			err = cause
		}
	}
	l.fatal.CompareAndSwap(nil, &err)
	l.Errorf(format, args...)
}

func (l *serverLog) Errorf(format string, args ...any) { l.logger.Error(fmt.Sprintf(format, args...)) }
func (l *serverLog) Warnf(format string, args ...any)  { l.logger.Warn(fmt.Sprintf(format, args...)) }

// Noticef logs at debug level: notices are the server's banner and start-up steps.
func (l *serverLog) Noticef(format string, args ...any) { l.Debugf(format, args...) }
func (l *serverLog) Tracef(format string, args ...any)  { l.Debugf(format, args...) }
func (l *serverLog) Debugf(format string, args ...any)  { l.logger.Debug(fmt.Sprintf(format, args...)) }
