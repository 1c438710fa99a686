//! Runs the label commands in a folder of their own.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_auscult");

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// A command that sees nothing of the user's own configuration or data.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        for name in ["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"] {
            command.env(name, self.path(".home"));
        }
        command
    }

    /// `line` is split as a shell would.
    pub fn run(&self, line: &str) -> Run {
        let output = self.command(BINARY).args(shell_words::split(line).unwrap()).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    pub fn ok(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.code, 0, "{line}: {}", run.err);
        run
    }

    /// The JSON lines that a command prints.
    pub fn rows(&self, line: &str) -> Vec<Value> {
        self.ok(line).out.lines().map(|row| serde_json::from_str(row).unwrap()).collect()
    }
}
