"""Stand-ins for nscd, sssd and a userdb service, each of which knows one user.

Run it as root in a private mount namespace, with UID LOG. Each request is appended to LOG.
"""
import json, os, socket, struct, sys, threading

uid, log = int(sys.argv[1]), open(sys.argv[2], 'a', buffering=1)


def read(client, size):
    data = client.recv(size, socket.MSG_WAITALL) if size else b''
    if len(data) < size:
        raise EOFError
    return data


def nscd(client, asker):
    _, kind, size = struct.unpack('iii', read(client, 12))
    key = read(client, size).rstrip(b'\0').decode()
    log.write(f'nscd {kind} {key} by {asker}\n')
    if kind == 1 and key == str(uid):
        fields = [b'from-nscd\0', b'x\0', b'\0', b'/\0', b'/bin/sh\0']
        sizes = [len(field) for field in fields]
        client.sendall(struct.pack('9i', 2, 1, *sizes[:2], uid, uid, *sizes[2:]) + b''.join(fields))
    elif kind == 0:
        client.sendall(struct.pack('9i', 2, 0, *[0] * 7))


def sssd(client, asker):
    while True:
        size, command, _, _ = struct.unpack('4I', read(client, 16))
        body = read(client, size - 16)
        log.write(f'sssd {command:#x} by {asker}\n')
        answer = struct.pack('2I', 0, 0)
        if command == 1:
            answer = struct.pack('I', 1)
        elif command == 0x12 and body == struct.pack('I', uid + 1):
            answer = struct.pack('4I', 1, 0, uid + 1, uid + 1) + b'from-sssd\0x\0\0/\0/bin/sh\0'
        client.sendall(struct.pack('4I', 16 + len(answer), command, 0, 0) + answer)


def userdb(client, asker):
    while True:
        message = b''
        while not message.endswith(b'\0'):
            message += read(client, 1)
        call = json.loads(message[:-1])
        log.write(f'userdb {call["method"]} by {asker}\n')
        answer = {'error': 'io.systemd.UserDatabase.NoRecordFound'}
        if call['method'].endswith('GetUserRecord') and call['parameters'].get('uid') == uid + 2:
            record = {'userName': 'from-userdb', 'uid': uid + 2, 'gid': uid + 2, 'service': 'x'}
            answer = {'parameters': {'record': record, 'incomplete': False}}
        client.sendall(json.dumps(answer).encode() + b'\0')


def converse(protocol, client):
    credentials = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    with client:
        try:
            protocol(client, struct.unpack('3i', credentials)[1])
        except (EOFError, ConnectionError):
            pass


def accept(protocol, server):
    while True:
        threading.Thread(target=converse, args=(protocol, server.accept()[0]), daemon=True).start()


for protocol, path in [
    (nscd, '/run/nscd/socket'),
    (sssd, '/var/lib/sss/pipes/nss'),
    (userdb, '/run/systemd/userdb/org.example.Users'),
]:
    os.makedirs(os.path.dirname(path), 0o755, exist_ok=True)
    server = socket.socket(socket.AF_UNIX)
    server.bind(path)
    os.chmod(path, 0o666)
    server.listen(64)
    threading.Thread(target=accept, args=(protocol, server), daemon=True).start()
print('listening', flush=True)
sys.stdin.read()
