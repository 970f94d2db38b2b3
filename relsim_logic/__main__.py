from relsim_logic.cli.main import main

main()
