fn main() -> std::process::ExitCode {
    mycli::main()
}
