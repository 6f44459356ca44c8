package main

type capacityCommand struct{}
