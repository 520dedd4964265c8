rule time_case:
    """Time the first iterations by phase. Run with --cores 1, so that nothing else competes."""
    input:
        lambda wildcards: TIMINGS[wildcards.case].files,
        COMPILED,
        gpgame="workflow/scripts/time_gpgame.R",
    output:
        f"{OUT}/timings/{{case}}.json",
    log:
        f"{OUT}/logs/timings/{{case}}.log",
    conda:
        ENVIRONMENT
    params:
        case=lambda wildcards: TIMINGS[wildcards.case].model_dump(),
        solver=SOLVER,
    script:
        "../scripts/time_case.py"
