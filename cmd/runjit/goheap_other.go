//go:build !linux

package main

func useHugePages(int) (fromStart func()) { return func() {} }
