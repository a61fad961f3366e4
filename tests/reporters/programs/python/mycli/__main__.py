import sys
import threading
import time

from mycli import config, make_reporter, start


def main(scenario, argument):
    report = start()
    print("Working", flush=True)
    if scenario in ("caught", "many", "twice"):
        for _ in range(5 if scenario == "many" else 1):
            try:
                config.parse(argument)
            except ValueError as error:
                print(f"error: {error}", file=sys.stderr)
                report(error)
                if scenario == "twice":
                    raise
        sys.exit(3)
    elif scenario == "background":
        thread = threading.Thread(target=config.load, args=[argument])
        thread.start()
        thread.join()
    elif scenario == "pipe":
        while True:
            print("More")
    elif scenario == "wait":
        time.sleep(60)
    elif scenario == "runs":
        for _ in range(200):
            make_reporter().count_run()
    elif scenario == "entry":
        print(argument[99])
    elif scenario != "ok":
        getattr(config, scenario)(argument)


main(*sys.argv[1:])
