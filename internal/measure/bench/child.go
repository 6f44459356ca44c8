package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
)

// child is a second process of a benchmark. It is sent a Setup as JSON, and then
// answers each Question with an Answer until its input ends.
type child[Question, Answer any] struct {
	command   *exec.Cmd
	in        io.WriteCloser
	questions *json.Encoder
	answers   *json.Decoder
}

func startChild[Question, Answer, Setup any](command *exec.Cmd, setup Setup) (*child[Question, Answer], error) {
	in, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	c := &child[Question, Answer]{command, in, json.NewEncoder(in), json.NewDecoder(out)}
	_ = c.questions.Encode(setup) // if the child has already died, the first question reports it
	return c, nil
}

func (c *child[Question, Answer]) ask(question Question) (answer Answer, err error) {
	if err = c.questions.Encode(question); err == nil {
		err = c.answers.Decode(&answer)
	}
	if err != nil {
		return answer, fmt.Errorf("the benchmark's second process failed: %w", err)
	}
	return answer, nil
}

// finish ends the child's input, and waits for it to exit.
func (c *child[Question, Answer]) finish() error { return errors.Join(c.in.Close(), c.command.Wait()) }
