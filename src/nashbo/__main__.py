from nashbo.frontend.cli.main import main

main()
