package footprint

import (
	"fmt"
	"log/slog"
	"runtime"

	"github.com/sglscv/sglscv/internal/spec"
)

// Room is how much more memory the process may take, if that is known.
func Room() (bytes int64, known bool) {
	available := Available()
	_, resident := usage()
	return max(0, available-resident), available > 0
}

// Workers returns how many solves of bytesEach may run at once: those asked
// for, or one for each CPU if that is 0, but no more than fit into a share of the
// room. It logs a reduction, and fails if not even one fits into all the room.
func Workers(asked int, bytesEach int64, share float64) (int, error) {
	room, known := Room()
	if !known || asked < 0 || bytesEach == 0 {
		return asked, nil
	}
	return fit(asked, bytesEach, room, share)
}

func fit(asked int, bytesEach, room int64, share float64) (int, error) {
	if bytesEach > room {
		return 0, spec.BadInput("one solve needs about %s of memory, but only %s is available; use a coarser mesh or allow more memory",
			Format(bytesEach), Format(room))
	}
	if asked == 0 {
		asked = runtime.GOMAXPROCS(0)
	}
	most := max(1, int(share*float64(room)/float64(bytesEach)))
	if asked > most {
		slog.Warn(fmt.Sprintf("only %d of %d workers run, since each needs about %s of memory and %s is available",
			most, asked, Format(bytesEach), Format(room)))
	}
	return min(asked, most), nil
}

// Format writes an amount of memory for a message.
func Format(bytes int64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MiB", (bytes+1<<19)>>20)
	}
	return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
}
