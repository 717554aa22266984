"""The command line, in this process."""

from typer.testing import CliRunner

from mbsa.cli.app import create_app


def invoke(*arguments):
    return CliRunner().invoke(create_app(), list(map(str, arguments)), catch_exceptions=False)
