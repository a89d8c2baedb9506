from bayeslife.cli import main

main()
