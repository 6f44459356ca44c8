package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/curb/curb/internal/textfile"
	"github.com/curb/curb/internal/venue"
)

type passwdCommand struct{}

func (passwdCommand) Help() string {
	return `Asks for a password, or reads the first line of standard input, and prints its hash. Give that to a session as password-hash. A venue that listens beyond loopback takes no plain passwords.`
}

func (*passwdCommand) Run(c *console) error {
	password, err := readPassword(c)
	if err != nil {
		return err
	}
	hash, err := venue.HashPassword(password)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(c.out, hash)
	return err
}

func readPassword(c *console) (string, error) {
	file, ok := c.in.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		const maxLineBytes = 4096
		line, err := bufio.NewReader(textfile.NewReader(io.LimitReader(c.in, maxLineBytes))).ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return "", err
		}
		return strings.TrimSuffix(line, "\n"), nil
	}
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(c.err, prompt)
		line, err := term.ReadPassword(int(file.Fd()))
		if fmt.Fprintln(c.err); err != nil {
			return "", err
		}
		typed[i] = string(line)
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ")
	}
	return typed[0], nil
}
