import tempfile

from hypothesis import configuration, settings

SCRATCH = tempfile.TemporaryDirectory()
configuration.set_hypothesis_home_dir(SCRATCH.name)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=120)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::ssjoin.InputWarning")
