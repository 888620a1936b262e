from windowlib.cli import command

command()
