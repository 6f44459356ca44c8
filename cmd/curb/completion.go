package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Each script asks `curb complete` for the words that can follow those typed, and
// falls back on file names when there are none.
var completionScripts = map[string]string{
	"bash": `_curb() { mapfile -t COMPREPLY < <(curb complete -- "${COMP_WORDS[@]:1:COMP_CWORD}"); }
complete -o default -F _curb curb
`,
	"zsh": `_curb() {
  local -a found=(${(f)"$(curb complete -- "${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _curb curb
`,
	"fish": `complete -c curb -a '(curb complete -- (commandline -opc)[2..] (commandline -ct | string collect -a))'
`,
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (completionCommand) Help() string {
	return `In bash or zsh: source <(curb completion bash). In fish: curb completion fish | source`
}

func (f *completionCommand) Run(c *console) error {
	_, err := fmt.Fprint(c.out, completionScripts[f.Shell])
	return err
}

type completeCommand struct {
	Words []string `arg:"" help:"The words after curb. The last is the one to complete."`
}

func (f *completeCommand) Run(parsed *kong.Context, c *console) error {
	typed, partial := f.Words[:len(f.Words)-1], f.Words[len(f.Words)-1]
	for _, word := range candidates(parsed.Model.Node, typed, partial) {
		if strings.HasPrefix(word, partial) {
			fmt.Fprintln(c.out, word)
		}
	}
	return nil
}

func candidates(node *kong.Node, typed []string, partial string) (words []string) {
	for _, word := range typed {
		if i := slices.IndexFunc(node.Children, func(child *kong.Node) bool { return child.Name == word }); i >= 0 {
			node = node.Children[i]
		}
	}
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		if len(typed) > 0 && typed[len(typed)-1] == "--"+flag.Name && !flag.IsBool() {
			return slices.DeleteFunc(flag.EnumSlice(), func(value string) bool { return value == "" })
		}
		words = append(words, "--"+flag.Name)
	}
	if strings.HasPrefix(partial, "-") {
		return words
	}
	words = nil
	for _, child := range node.Children {
		if !child.Hidden {
			words = append(words, child.Name)
		}
	}
	if len(node.Positional) > 0 && node.Positional[0].Enum != "" {
		words = node.Positional[0].EnumSlice()
	}
	return words
}
