from pyrlt.cli import main

main()
