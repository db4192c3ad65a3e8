"""Real servers of the tests' own: JACK, PulseAudio and Mosquitto."""

import contextlib
import getpass
import json
import os
import queue
import signal
import socket
import subprocess
import threading

from support.daemon import eventually
from support.parts import need_module, need_program

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, **{**QUIET, **options}) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.send_signal(signal.SIGCONT)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def await_port(port):
    def answers():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    eventually(answers)


def make_certificate(folder):
    """The paths of a self-signed certificate for 127.0.0.1, and of its key."""
    cert, key = folder / "cert.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext"
    command = [need_program("openssl"), *request.split(), "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, **QUIET)
    return cert, key


def jack_environment():
    """An environment whose JACK server is the test's own. JACK remembers few names, so the name is fixed."""
    need_module("rtmidi")
    name = f"streamer-test{os.environ.get('PYTEST_XDIST_WORKER', '')}"
    jack = {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    return {**os.environ, **jack}


@contextlib.contextmanager
def jack_server(env):
    command = [need_program("jackd"), "-n", env["JACK_DEFAULT_SERVER"], "--no-realtime", "--sync", "-d", "dummy"]
    command[1:1] = "--timeout", "500"  # MIDI is lost when a client is ten times this many milliseconds late
    with running([*command, "-r", "48000", "-p", "1024"], env=env):
        subprocess.run(["jack_wait", "-w", "-t", "30"], check=True, env=env, **QUIET)
        yield


def await_jack_connection(env, port):
    """A connection takes effect some cycles after it is made, and what is sent before then goes nowhere."""
    eventually(
        lambda: "\n   " in subprocess.run(["jack_lsp", "-c", port], env=env, capture_output=True, text=True).stdout
    )


def pulse_environment(folder):
    """An environment in which the ALSA device "testmic" hears what is played to the PulseAudio sink "mic"."""
    (folder / ".asoundrc").write_text('pcm.testmic { type pulse; device "mic.monitor" }\n')
    places = dict.fromkeys(("HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"), str(folder))
    return {**os.environ, **places, "PULSE_SERVER": f"unix:{folder}/sock", "JACK_DEFAULT_SERVER": "streamer-none"}


@contextlib.contextmanager
def pulse_server(env):
    command = [need_program("pulseaudio"), "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
    command += ["--disable-shm", "-L", "module-null-sink sink_name=mic rate=48000 channels=1 norewinds=1"]
    command += ["-L", f"module-native-protocol-unix socket={env['HOME']}/sock auth-anonymous=1"]
    with running(command, env=env):
        eventually(lambda: subprocess.run([need_program("pactl"), "info"], env=env, **QUIET).returncode == 0)
        yield


class Mosquitto:
    """`port` is open to all. `tls_port` wants the user "band" with `PASSWORD`. Sessions outlast a restart."""

    PASSWORD = "p@ss/word"

    def __init__(self, folder, settings=""):
        self._program, self._config = need_program("mosquitto", "/usr/sbin/mosquitto"), folder / "mosquitto.conf"
        self.port, self.tls_port = free_port(), free_port()
        self.cert, key = make_certificate(folder)
        users = folder / "users"
        subprocess.run([need_program("mosquitto_passwd"), "-c", "-b", users, "band", self.PASSWORD], check=True)
        self._config.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\npersistence true\npersistence_location {folder}/\n"
            f"{settings}\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\npassword_file {users}\ncertfile {self.cert}\nkeyfile {key}\n"
        )
        self._stack = contextlib.ExitStack()

    def start(self):
        self.process = self._stack.enter_context(running([self._program, "-c", self._config]))
        await_port(self.tls_port)

    def stop(self):
        self._stack.close()

    def publish(self, topic, payload):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        command = [need_program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self.port), "-q", "1", "-t", topic, "-s"]
        subprocess.run(command, input=payload, check=True)

    @contextlib.contextmanager
    def subscriber(self, topic, session=""):
        """Gives a function that returns the next message whose topic has the ending that it is given."""
        paho = need_module("paho.mqtt.client")
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, session, clean_session=not session)
        messages, subscribed = queue.SimpleQueue(), threading.Event()
        client.on_message = lambda *arguments: messages.put(arguments[-1])
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic, qos=1)
        client.loop_start()

        def receive(ending=""):
            while not (message := messages.get(timeout=60)).topic.endswith(ending):
                pass
            return message

        try:
            assert subscribed.wait(60)
            yield receive
        finally:
            client.disconnect()
            client.loop_stop()


@contextlib.contextmanager
def mosquitto(folder, settings=""):
    broker = Mosquitto(folder, settings)
    try:
        broker.start()
        yield broker
    finally:
        broker.stop()
