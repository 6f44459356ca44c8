package main

type passwdCommand struct{}
