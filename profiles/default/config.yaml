__use_yte__: true
__definitions__:
  - |
    import argparse, os, pathlib, re

    def sets_its_own_limit():
        """Whether the command line or another profile gives jobs, cores or an executor."""
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--jobs", "-j", nargs="?", const="all")
        parser.add_argument("--profile", action="append", default=[os.getenv("SNAKEMAKE_PROFILE")])
        given = parser.parse_known_args()[0]
        homes = ".", "profiles", "/etc/xdg", os.getenv("XDG_CONFIG_HOME", "~/.config")
        places = [
            pathlib.Path(home, middle, name).expanduser()
            for name in filter(None, given.profile)
            for home in homes
            for middle in ("", "snakemake")
        ]
        files = [file for path in places for file in [path, *path.glob("*.yaml")] if file.is_file()]
        texts = (file.read_text(errors="replace") for file in files)
        return given.jobs or any(re.search("(?m)^ *(jobs|cores|executor):", text) for text in texts)

# This profile outranks any other, and `cores` would also cap the threads of a cluster's jobs.
?if not sets_its_own_limit():
  cores: all
keep-going: true
# The same command resumes after a crash. Each run locks its own folder.
rerun-incomplete: true
nolock: true
scheduler: greedy
