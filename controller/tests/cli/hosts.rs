//! Starting daemons on hosts. Scripts that stand in for ssh and srun run everything on this machine.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{COFAIL, Ended, Lab};

/// Like an ssh from before RemoteCommand, unless the lab has a file `remote-command`. The file `login` stands for the
/// host's environment.
const SSH: &str = r#"
case " $* " in *" -G "*) echo hostname 127.0.0.1; cat remote-command 2>/dev/null; exit 0 ;; esac
case " $* " in *" remotecommand=none "*) overridden=yes ;; esac
if [ -e remote-command ]; then
    [ -n "$overridden" ] || { echo "Cannot execute command-line and remote command." >&2; exit 255; }
else
    [ -z "$overridden" ] || { echo "Bad configuration option: remotecommand" >&2; exit 255; }
fi
while [ "$1" != -- ]; do shift; done
echo "$2" >>logins
export ON_HOST="$2"
if [ -e login ]; then . ./login; fi
exec sh -c "$3"
"#;

/// Like the srun of Slurm 20.02, in a job under --export=NONE.
const OLD_SRUN: &str = r#"
while [ "$1" != --nodelist ]; do
    case $1 in
        --overlap | --whole | --exact) echo "srun: unrecognized option '$1'" >&2; exit 255 ;;
        --export=ALL) exported=yes ;;
    esac
    shift
done
shift 2
[ -n "$exported" ] || PATH=/nowhere
exec "$@"
"#;

fn write_program(lab: &Lab, path: &str, script: &str) {
    std::fs::create_dir_all(lab.path(path).parent().unwrap()).unwrap();
    lab.write(path, format!("#!/bin/sh\n{script}"));
    std::fs::set_permissions(lab.path(path), std::fs::Permissions::from_mode(0o755)).unwrap();
}

fn over_ssh(lab: &Lab, words: &str) -> Ended {
    lab.write("ssh", SSH);
    lab.cofail(&format!("{words} --ssh-command 'sh ssh'"))
}

fn sorted_lines(lab: &Lab, file: &str) -> Vec<String> {
    let mut lines: Vec<String> = lab.read(file).lines().map(str::to_owned).collect();
    lines.sort();
    lines
}

#[test]
fn nodes_run_where_an_mpi_or_pbs_host_file_puts_them() {
    let scenario = r#"tasks = 9
        [[nodes]]
        names = "n[1-9]"
        service = { law = "fixed", mean = 0.1 }
        work = { command = ["sh", "-c", "echo $COFAIL_NODE $ON_HOST >>placed"] }"#;
    for (file, hosts, said) in [
        (include_str!("../hosts/hosts-slots.txt"), "112233441", "3 on 127.0.0.1, 2 on 127.0.0.2"),
        (include_str!("../hosts/hosts-pbs.txt"), "112233441", "3 on 127.0.0.1, 2 on 127.0.0.2"),
        (include_str!("../hosts/hosts-colon.txt"), "112233441", "`127.0.0.1:2` is read as a count"),
        (include_str!("../hosts/hosts-count.txt"), "111111112", "`8` is read as the number of slots"),
    ] {
        let lab = Lab::new();
        lab.write("nine.toml", scenario);
        lab.write("hosts", file);
        let words = format!("run nine.toml --trials 1 --allow-commands --ssh @hosts --remote-cofail '{COFAIL}'");
        over_ssh(&lab, &words).expect(0).saying(said);

        let mut placed = sorted_lines(&lab, "placed");
        // An attempt that was late runs its tasks again.
        placed.dedup();
        let expected: Vec<_> = (1..).zip(hosts.chars()).map(|(node, host)| format!("n{node} 127.0.0.{host}")).collect();
        assert_eq!(placed, expected);
        let distinct: std::collections::BTreeSet<_> = hosts.chars().map(|host| format!("127.0.0.{host}")).collect();
        assert_eq!(sorted_lines(&lab, "logins"), Vec::from_iter(distinct));
    }
}

#[test]
fn a_remote_command_and_a_greeting_in_any_encoding_do_not_get_in_the_way() {
    let lab = Lab::new();
    lab.write("remote-command", "remotecommand tmux attach\n");
    lab.write("login", r"printf 'Gr\374\337 Gott\n'");
    over_ssh(&lab, "run pair --trials 1 --ssh me@[::1]:2").expect(0);
    assert_eq!(lab.read("logins"), "me@::1\n");
}

#[test]
fn a_host_where_the_program_cannot_run_says_why_and_what_to_do() {
    let (system, architecture) = (std::env::consts::OS, std::env::consts::ARCH);
    let old_glibc = "libm.so.6: version GLIBC_2.35 not found";
    for (machine, libc, loader, cause, cure) in [
        (architecture, "glibc 2.17", old_glibc, "newer glibc than the host's glibc 2.17", "static cofail"),
        (architecture, "", "not found", "the host has no glibc", "static cofail"),
        ("vax", "glibc 2.36", "Exec format error", "on vax, and this cofail is built for", "--remote-cofail"),
    ] {
        let lab = Lab::new();
        // The host gets a script that fails as its loader would, in place of the copy.
        write_program(&lab, "host/head", &format!("dd of=/dev/null count=1 2>/dev/null; echo 'echo {loader}; exit 1'"));
        write_program(&lab, "host/uname", &format!("if [ $1 = -m ]; then echo {machine}; else echo {system}; fi"));
        write_program(&lab, "host/getconf", &format!("echo {libc}"));
        lab.write("login", "PATH=$PWD/host:$PATH");
        over_ssh(&lab, "run pair --ssh a").expect(1).saying("cannot start daemons on a").saying(cause).saying(cure);
    }
    let lab = Lab::new();
    lab.write("login", "export TMPDIR=missing");
    over_ssh(&lab, "run pair --ssh a").expect(1).saying("cannot copy the program to missing").saying("set TMPDIR");
    over_ssh(&lab, "run pair --ssh a --remote-cofail './no such'").expect(1).saying("./no such does not run");
}

#[test]
fn an_old_slurm_that_exports_nothing_and_hides_its_nodes_still_runs() {
    let lab = Lab::new();
    write_program(&lab, "slurm/srun", OLD_SRUN);
    write_program(&lab, "slurm/scontrol", "echo 'slurm_load_node error: Access/permission denied' >&2; exit 1");
    let path = format!("{}:{}", lab.path("slurm").display(), std::env::var("PATH").unwrap());
    let mut command = Command::new(COFAIL);
    command.args(["run", "pair", "--trials", "1", "--slurm"]).env("PATH", path).env("SLURM_JOB_NODELIST", "127.0.0.1");
    lab.spawn(&mut command).finish().expect(0).saying("each host is asked for its address");
}
