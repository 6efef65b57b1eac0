"""The keystores of Java and of Bouncy Castle."""
