//go:build !linux

package main

func useHugePages(int) (expectMuch func()) { return func() {} }
