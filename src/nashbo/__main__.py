from nashbo.cli.main import main

main()
