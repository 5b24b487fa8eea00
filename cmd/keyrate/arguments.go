package main

import (
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// flagsLast lets files and flags come in any order. The parser ends a list of files at the first flag.
func flagsLast(model *kong.Application, args []string) []string {
	at := slices.IndexFunc(model.Children, func(command *kong.Node) bool { return command.Name == args[0] })
	if at < 0 || slices.Contains(args, "--") {
		return args
	}
	takesValue := func(word string) bool {
		return slices.ContainsFunc(model.Children[at].Flags, func(f *kong.Flag) bool { return "--"+f.Name == word && !f.IsBool() })
	}
	var plain, flags []string
	for i := 0; i < len(args); i++ {
		switch word := args[i]; {
		case word == "-" || !strings.HasPrefix(word, "-"):
			plain = append(plain, word)
		case takesValue(word) && i+1 < len(args):
			flags = append(flags, word, args[i+1])
			i++
		default:
			flags = append(flags, word)
		}
	}
	return append(plain, flags...)
}
