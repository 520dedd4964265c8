localrules:
    warm_up,


rule warm_up:
    """Compile the solver's loops once, so that the jobs do not each do it at the same time."""
    output:
        touch(f"{OUT}/logs/compiled/{{method}}"),
    log:
        f"{OUT}/logs/compiled/{{method}}.log",
    conda:
        ENVIRONMENT
    params:
        solver=SOLVER,
    script:
        "../scripts/warm_up.py"


# A run's journal is in its folder but is no output, because Snakemake deletes those at the start.
for experiment in CONFIG.experiments:
    seeds = experiment.seed_list if experiment.pack else ["{seed}"]

    rule:
        name:
            f"solve_{experiment.identifier}"
        input:
            experiment.files,
            COMPILED,
        output:
            run_files(experiment, "{method}", seeds),
        log:
            f"{OUT}/logs/runs/{experiment.name}/{{method}}{'' if experiment.pack else '.{seed}'}.log",
        conda:
            ENVIRONMENT
        threads: experiment.threads
        resources:
            **experiment.resources,
            attempt=lambda wildcards, attempt: attempt,
        params:
            overrides=experiment.overrides_by_method(),
            cheap=experiment.cheap,
            on_change=experiment.on_change,
            contents=file_digests(experiment.files),
            solver=SOLVER,
        script:
            "../scripts/solve.py"


rule score:
    """Judge an experiment's runs against the truth, which no search has seen."""
    input:
        runs=all_run_files,
        truth=lambda wildcards: EXPERIMENTS[wildcards.experiment].truth_files,
    output:
        f"{OUT}/scores/{{experiment}}.json",
    log:
        f"{OUT}/logs/score/{{experiment}}.log",
    conda:
        ENVIRONMENT
    params:
        sources=SCORING,
        contents=lambda wildcards: file_digests(EXPERIMENTS[wildcards.experiment].truth_files),
        experiment=lambda wildcards: EXPERIMENTS[wildcards.experiment].model_dump(
            exclude={"resources", "threads"}
        ),
    script:
        "../scripts/score.py"
