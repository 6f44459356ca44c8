package main

import (
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/curb/curb/internal/logs"
)

// logPatience is how long an exit waits for the log's reader to take the last lines.
const logPatience = 2 * time.Second

// queueLog is for a command that keeps a venue running. From here on, nothing that happens to the
// reader of standard error can hold the program up or end it. The error that the command ends with
// goes through the same queue, and so comes last.
func (c *console) queueLog() {
	ownsProcess := c.err == os.Stderr
	c.err = logs.NewQueue(c.err)
	if ownsProcess {
		// Go ends a program whose write to a closed standard output or error fails, unless it has
		// asked for the signal. That suits only the commands that print results.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		slog.SetDefault(logs.New(c.err, slog.LevelInfo)) // for the libraries
	}
}

// flushLog ends what queueLog began, if it was called.
func (c *console) flushLog() {
	if queue, ok := c.err.(*logs.Queue); ok {
		queue.Close(logPatience)
	}
}
