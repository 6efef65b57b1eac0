// Opens keys with youmark/pkcs8. programs.py describes the protocol.
package main

import (
	"bufio"
	"fmt"
	"os"

	"github.com/youmark/pkcs8"
)

// The library does not know its own version, so the build sets this.
var version string

func open(data, password []byte) (answer string) {
	// The library panics on some parameters that it does not expect.
	defer func() {
		if cause := recover(); cause != nil {
			answer = fmt.Sprintf("refused %q", fmt.Sprint(cause))
		}
	}()
	var passwords [][]byte
	if len(password) > 0 {
		passwords = append(passwords, password)
	}
	key, err := pkcs8.ParsePKCS8PrivateKeyRSA(data, passwords...)
	if err != nil {
		return fmt.Sprintf("refused %q", err)
	}
	return key.N.Text(16)
}

func main() {
	fmt.Println(version)
	requests := bufio.NewScanner(os.Stdin)
	for requests.Scan() {
		data, err := os.ReadFile(requests.Text())
		if err != nil {
			panic(err)
		}
		requests.Scan()
		fmt.Println(open(data, requests.Bytes()))
	}
}
