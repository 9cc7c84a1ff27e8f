"""The commands of four schedulers, which print what their manuals describe, faults included.

    stand_in.py FOLDER SCHEDULER PROGRAM ARGUMENTS...

FOLDER holds a file for each job, the faults to show, and a record of the calls.
"""

import json
import os
import re
import sys
import time

FOLDER, SCHEDULER, PROGRAM, *ARGUMENTS = sys.argv[1:]
BANNER = "Welcome! 2024 core hours are left.\n2024 is also the id of your other job."
ID_VARIABLES = {"slurm": "SLURM_JOB_ID", "pbs": "PBS_JOBID", "sge": "JOB_ID", "lsf": "LSB_JOBID"}
LOGS = {"slurm": "{name}-{n}.err", "pbs": "{n}.head.ER", "sge": "{name}.e{n}", "lsf": "{name}-{n}.err"}
REFUSALS = {
    "slurm": "sbatch: error: Batch job submission failed: Invalid account or account/partition combination",
    "pbs": "qsub: Invalid account",
    "sge": "Unable to run job: Invalid account.",
    "lsf": "Invalid account. Job not submitted.",
}


def load(name):
    with open(f"{FOLDER}/{name}") as file:
        return json.load(file)


def save(number, job):
    with open(f"{FOLDER}/{os.getpid()}.new", "w") as file:
        json.dump(job, file)
    os.replace(file.name, f"{FOLDER}/{number}.job")


def option(start):
    return next((argument.removeprefix(start) for argument in ARGUMENTS if argument.startswith(start)), "")


def complain(words):
    print(words, file=sys.stderr)


def start(number, job, script):
    """Run the job on this machine, and note its end."""
    if os.fork():
        return
    import subprocess

    os.setsid()
    folder = re.search(r"(?m)^#\S+ -e (.*)/", script)[1]
    with open(f"{folder}/{LOGS[SCHEDULER].format(name=job['name'], n=number)}", "w") as log:
        os.environ[ID_VARIABLES[SCHEDULER]] = f"{number}.head" if SCHEDULER == "pbs" else number
        shell = subprocess.Popen(["bash", "-c", script], stdout=log, stderr=log, start_new_session=True)
    save(number, job | {"state": "running", "pid": shell.pid})
    shell.wait()
    save(number, job | {"state": "ended"})
    os._exit(0)


def submit():
    if FAULT == "refuse":
        sys.exit(REFUSALS[SCHEDULER])
    with sys.stdin if PROGRAM == "bsub" else open(ARGUMENTS[-1]) as file:
        script = file.read()
    number = str(100 + len(ALL_JOBS))
    cluster = "".join(re.findall(r"(?m)^#SBATCH --clusters=(\w+)", script))
    job = {"name": re.search(r"(?m)^#\S+ -[JN] (.*)", script)[1], "state": "queued", "cluster": cluster}
    job["variables"] = sorted(os.environ)
    save(number, job)
    if int(number) - 100 <= SETTINGS.get("start", 0):
        sys.stdout.flush()
        start(number, job, script)
    if FAULT == "accept and hang":
        time.sleep(600)
    if FAULT == "two ids":
        print("2024")
    if SCHEDULER == "slurm":
        print(f"{number};{cluster}".rstrip(";") if "--parsable" in ARGUMENTS else f"Submitted job {number}")
    elif SCHEDULER == "sge":
        print(number if "-terse" in ARGUMENTS else f'Your job {number} ("{job["name"]}") has been submitted')
    elif SCHEDULER == "pbs":
        print(f"{number}.{SERVER}")
    else:
        print(f"Job <{number}> is submitted to default queue <normal>.")


def cancel():
    status = 0
    for number in (argument.partition(".")[0] for argument in ARGUMENTS if not argument.startswith("-")):
        job = JOBS.get(number)
        if not job or job["state"] == "ended":
            complain(f"{PROGRAM}: Job <{number}> has already finished")
            status = 1
            continue
        save(number, job | {"state": "ended"})
        if "pid" in job:
            os.killpg(job["pid"], 15)
    sys.exit(status)


def squeue():
    if option("--clusters="):
        print(f"CLUSTER: {option('--clusters=')}")
    for number, job in JOBS.items():
        states = {"queued": "PENDING", "running": "RUNNING", "ending": "COMPLETING", "ended": "FAILED"}
        fields = {"%A": number, "%T": states[job["state"]], "%j": job["name"]}
        fields |= {"%r": job.get("reason", "Priority"), "%P": job.get("partitions", "main")}
        print("".join(fields.get(part, part) for part in re.split("(%.)", option("--format="))))


def qselect():
    print("24.12.2026")
    for number, job in JOBS.items():
        if job["name"] == ARGUMENTS[-1] and job["state"] != "ended":
            print(f"{number}.{SERVER}.example.org")


def pbs_qstat():
    status = 0
    for full in ARGUMENTS[1:]:
        job = JOBS.get(full.partition(".")[0])
        if not job:
            complain(f"qstat: Unknown Job Id {full}")
            status = 153
        elif job["state"] == "ended" and FAULT != "torque":
            complain(f"qstat: {full} Job has finished, use -x or -H to obtain historical job information")
            status = 35
        elif job["state"] != "ended" or "PBS_QSTAT_NO_COMPLETE" not in os.environ:
            state = {"queued": "Q", "held": "H", "running": "R", "ending": "E", "ended": "C"}[job["state"]]
            comment = job.get("reason", "Not Running: Prio\n\trity")
            print(f"Job Id: {full}\n    Job_Name = {job['name']}\n    job_state = {state}")
            print("    exit_status = 1\n" if state == "C" else f"    comment = {comment}\n")
    sys.exit(status)


def sge_qstat():
    print("<?xml version='1.0'?>\n<job_info><queue_info></queue_info><job_info>")
    for number, job in JOBS.items():
        if state := {"queued": "qw", "running": "r"}.get(job["state"]):
            print(f"<job_list><JB_job_number>{number}</JB_job_number><JB_name>{job['name']}</JB_name>")
            print(f"<state>{state}</state></job_list>")
    print("</job_info></job_info>")


def bjobs():
    for number, job in JOBS.items():
        state = {"queued": "PEND", "running": "RUN", "ended": "EXIT"}[job["state"]]
        print(f"{number}|{state}|{job['name']}")


def bparams():
    print(f"lsb.params configuration\n\tABS_RUNLIMIT = {SETTINGS.get('abs_runlimit', 'Y')}")


with open(f"{FOLDER}/calls", "a") as calls:
    calls.write(f"{' '.join([PROGRAM, *ARGUMENTS])}\n")
SETTINGS = load("settings")
SERVER = SETTINGS.get("server", "head")
ROLES = {"sbatch": submit, "qsub": submit, "bsub": submit, "scancel": cancel, "qdel": cancel, "bkill": cancel}
FAULT = SETTINGS.get(ROLES[PROGRAM].__name__ if PROGRAM in ROLES else "survey")
ALL_JOBS = {name[:-4]: load(name) for name in os.listdir(FOLDER) if name.endswith(".job")}
JOBS = {number: job for number, job in ALL_JOBS.items() if job["cluster"] == option("--clusters=")}

print(BANNER)
if FAULT == "slow":
    time.sleep(0.3)
if FAULT == "hang":
    time.sleep(600)
if FAULT == "down":
    while SCHEDULER == "lsf" and "LSB_NTRIES" not in os.environ:
        complain("LSF is down. Please wait ...")
        time.sleep(10)
    complain(f"{PROGRAM}: error: the server does not respond")
    sys.exit(0 if PROGRAM == "scancel" else 255)
(ROLES.get(PROGRAM) or globals()[f"{SCHEDULER}_qstat" if PROGRAM == "qstat" else PROGRAM])()
