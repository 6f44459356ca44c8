package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/market"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// The floor sends as many bytes as an order has, and gets back as many as its
// acknowledgement has.
const (
	pingBytes = pillar.LenSeqMsg + pillar.LenEqNewOrderOrCancelReplace
	pongBytes = pillar.LenSeqMsg + pillar.LenEqOrderAck
)

// clientSetup is the first JSON document that Shm writes to its client process. It
// says how to log in and which CPU to run on.
type clientSetup struct {
	Login client.Config
	CPU   int
}

// clientTask asks the client process for one run of the named result. The process
// answers with a sample.
type clientTask struct {
	Name     string
	Messages int
}

// Shm benchmarks a venue over shared memory. Its floor is a ping-pong through the
// same kind of rings, between the same CPUs. The client is a separate process, as a
// real one would be: Shm starts command, which must call ShmClient.
func Shm(ctx context.Context, o Options, command *exec.Cmd) (_ *perf.Report, err error) {
	dir, cleanUp, err := o.prepareOneBook()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, cleanUp()) }()
	// The client, the event loop and the shard all spin, so each needs a core. If
	// there are too few, the shard runs on the loop's thread.
	topology := hw.SystemTopology()
	o.Server.Inline = o.Server.Inline || o.Server.Loops == 1 && pin.Plan(topology, 1, o.Server.Shards).Spare == pin.NoCPU
	o.Server.Shm = filepath.Join(dir, "shm")
	s, err := daemon.Start(o.Server)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.Stop()) }()
	setup, loopCPU := clientSetup{market.LocalLogin(o.Server.Venue, "shm:"+o.Server.Shm), pin.NoCPU}, pin.NoCPU
	if o.Server.Pin {
		setup.CPU, loopCPU = market.ClientCPU(s.Placement()), s.Placement().Loops[0].CPU
	}
	if setup.CPU != pin.NoCPU && setup.CPU == loopCPU {
		return nil, errors.New("the client and the loop both spin, and there is no CPU for each")
	}
	pipe, file, err := ring.CreatePipe()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, pipe.Close(), file.Close()) }()
	command.ExtraFiles = []*os.File{file}
	process, err := startChild[clientTask, *sample](command, setup)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, process.finish()) }()
	return o.alternate(s, setup.CPU, func(name string, messages int) (*sample, error) {
		if name == floor {
			defer startPong(pipe, loopCPU)()
		}
		before := mallocs()
		measured, err := process.ask(clientTask{name, messages})
		if err != nil {
			return nil, err
		}
		measured.Mallocs += mallocs() - before
		return measured, ctx.Err()
	})
}

// startPong starts the far end of the floor: a goroutine that spins on the given
// CPU and answers each message in the pipe, until stop is called.
func startPong(pipe *ring.Pipe, cpu int) (stop func()) {
	var stopping atomic.Bool
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if cpu != pin.NoCPU {
			// The error is ignored, because the venue's loop was already pinned to
			// this CPU.
			unpin, _ := pin.Thread(cpu)
			defer unpin()
		}
		var buffer [pongBytes]byte
		for !stopping.Load() {
			if pipe.Ready() {
				_, _ = pipe.Read(buffer[:])
				_, _ = pipe.Write(buffer[:])
			}
		}
	}()
	return func() { stopping.Store(true); <-stopped }
}

// ShmClient is the body of the client process that Shm starts. It reads tasks from
// in, writes a sample for each to out, and returns when in ends. It inherits the
// floor's pipe as file descriptor 3.
func ShmClient(ctx context.Context, in io.Reader, out io.Writer) error {
	tasks, samples := json.NewDecoder(in), json.NewEncoder(out)
	var setup clientSetup
	if err := tasks.Decode(&setup); err != nil {
		return err
	}
	if setup.CPU != pin.NoCPU {
		// If the system refuses pinning, the venue has already logged that.
		undo, _ := pin.Confine([]int{setup.CPU})
		defer undo()
	}
	const firstExtraFile = 3
	pipe, err := ring.OpenPipe(os.NewFile(firstExtraFile, "floor"))
	if err != nil {
		return err
	}
	c, err := client.Dial(ctx, setup.Login)
	if err != nil {
		return err
	}
	defer c.Close()
	orders := &trader{client: c}
	for err = orders.fillBook(); err == nil; {
		var task clientTask
		if tasks.Decode(&task) != nil {
			return nil
		}
		var measured *sample
		if task.Name == floor {
			measured, err = takeSample(ctx, task.Messages, pinger(pipe))
		} else {
			measured, err = orders.run(ctx, task.Name, task.Messages)
		}
		if err == nil {
			err = samples.Encode(measured)
		}
	}
	return err
}

// pinger returns the near end of the floor, which writes one message and spins
// until the answer comes. It seldom reads the clock while it spins, since that
// would add to the time measured.
func pinger(pipe *ring.Pipe) iteration {
	var buffer [pongBytes]byte
	return func(latency *hdrhistogram.Histogram) (int, error) {
		started := hw.Now()
		if _, err := pipe.Write(buffer[:pingBytes]); err != nil {
			return 0, err
		}
		for polls := 1; !pipe.Ready(); polls++ {
			if polls%(1<<20) == 0 && hw.Now()-started > int64(market.AnswerTimeout) {
				return 0, errors.New("the other process does not answer")
			}
		}
		_, err := pipe.Read(buffer[:])
		perf.RecordClamped(latency, hw.Now()-started, 1)
		return 1, err
	}
}
