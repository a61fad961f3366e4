from mycli.cli import main

main()
