from netzbill_cli.main import run

run()
