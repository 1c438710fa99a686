fn main() -> std::process::ExitCode {
    auscult::main()
}
