package main

type ctlCommand struct{}
