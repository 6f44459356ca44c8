package main

type hwCommand struct{}
