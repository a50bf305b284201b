//go:build !linux

package testkit

import "os/exec"

func adopt(*exec.Cmd) {}

func unprivileged(*exec.Cmd, string) error { return nil }

func handOver(string) error { return nil }

func dropName(*exec.Cmd) {}
