from rtmsi.cli import main

main()
