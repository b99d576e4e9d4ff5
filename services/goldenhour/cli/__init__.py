"""The `goldenhour` command.

Arguments go in, one of the `commands` calls the library, and `show` prints the result. Start at
`main`. Importing this package loads no numerical library, so `--help` is quick.
"""
