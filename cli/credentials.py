"""`onboard credentials`"""

import argparse
from pathlib import Path

from cli import options

SUMMARY = "make passwords, certificates, an ACL and a signing key for a guarded Mosquitto"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="a new or empty folder")
    add("--listen", metavar="IP", default="127.0.0.1", help="default: %(default)s")
    add("--port", metavar="N", type=int, help="default: 8883, or 1883 without TLS")
    add("--host", metavar="NAME", action="append", help="a name that clients call the broker by")
    add("--spacecraft", metavar="ID", action="append", help="only this one's topics (default: all)")
    add("--mounted-at", metavar="PATH", type=Path, help="where the broker will find DIR/broker")
    tls = parser.add_mutually_exclusive_group()
    tls.add_argument("--client-certs", action="store_true", help="demand a certificate of each")
    tls.add_argument("--no-tls", action="store_true", help="passwords travel unencrypted")


def execute(args: argparse.Namespace) -> int:
    import shlex

    from bus.address import DEFAULT_PORTS, Address
    from bus.provisioning import BrokerPlan, provision
    from bus.roles import ROLES

    listen = options.read_listen(args)
    port = DEFAULT_PORTS["mqtt" if args.no_tls else "mqtts"] if args.port is None else args.port
    options.require_between("--port", port, 1, 65535)
    hosts = (*(args.host or ()), "127.0.0.1" if listen.is_unspecified else str(listen))
    plan = BrokerPlan(
        listen=str(listen),
        port=port,
        mounted_at=(args.mounted_at or args.folder / "broker").absolute(),
        tls=not args.no_tls,
        client_certificates=args.client_certs,
        hosts=hosts,
        spacecraft=tuple(args.spacecraft or ()),
    )
    provision(args.folder, plan)
    address = str(Address(hosts[0], port, plan.tls))
    print(f"{args.folder} has a folder for the broker, and one each for {', '.join(ROLES)}:")
    print(" ", shlex.join(["mosquitto", "-c", str(plan.mounted_at / "mosquitto.conf")]))
    for command, role in (("run", "flight"), ("bridge", "bridge"), ("status", "viewer")):
        words = ["onboard", command, "--broker", address, "--credentials", str(args.folder / role)]
        words += ["--id", plan.spacecraft[0]] if plan.spacecraft else []
        print(" ", shlex.join(words))
    return 0
