package queue

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/models"
)

var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

var anyDemand = rapid.Custom(func(t *rapid.T) demand {
	count := func(name string, most int) int { return rapid.IntRange(0, most).Draw(t, name) }
	endpoint := &models.Endpoint{
		MaxConcurrency: 1 + count("max concurrency", 20),
		RateLimit:      rapid.SampledFrom([]float64{0, 0, 0.1, 1, 7, 100, 10_000}).Draw(t, "rate limit"),
	}
	if rapid.Bool().Draw(t, "has sent") {
		endpoint.NextSendAt = new(epoch.Add(time.Duration(count("next send", 2000)-1000) * time.Millisecond))
	}
	endpoint.FailingDeliveries = count("failing", 1) * unhealthyAfter
	own := usage{inFlight: count("in flight", 1) * count("in flight", 22), reserved: count("reserved", 4) / 3, filling: count("filling", 4) == 0}
	org := usage{inFlight: own.inFlight + count("others in flight", 40), reserved: own.reserved + count("others reserved", 2)}
	return demand{
		asker: asker(count("asker", int(askerManual))), attempts: count("attempts", 30), now: epoch,
		endpoint: endpoint, orgConcurrency: 1 + count("org concurrency", 40), endpointUsage: own, orgUsage: org,
		othersBusy: rapid.Bool().Draw(t, "others busy"),
	}
})

func TestAdmissionNeverExceedsAConcurrencyLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDemand.Draw(t, "demand")
		admitted := admit(d).attempts
		require.GreaterOrEqual(t, admitted, 0)
		require.LessOrEqual(t, admitted, d.attempts)
		if admitted == 0 {
			return
		}
		require.LessOrEqual(t, d.endpointUsage.inFlight+admitted, d.endpoint.MaxConcurrency)
		if d.orgUsage.inFlight+admitted > d.orgConcurrency {
			require.Equal(t, 1, admitted, "past its organization's limit an endpoint gets one attempt")
			require.Zero(t, d.endpointUsage.inFlight, "and only if it is idle")
			require.LessOrEqual(t, d.orgUsage.inFlight, d.orgConcurrency*5/4)
		}
	})
}

func TestAdmissionLeavesNoFreeCapacityUnused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDemand.Draw(t, "demand")
		d.endpoint.RateLimit = 0
		d.endpointUsage.filling = false
		d.othersBusy = d.othersBusy && d.endpoint.FailingDeliveries == 0
		admitted := admit(d)
		require.Nil(t, admitted.sendAt(0))
		endpointFull := d.endpointUsage.inFlight+d.endpointUsage.reserved+admitted.attempts >= d.endpoint.MaxConcurrency
		orgFull := d.orgUsage.inFlight+d.orgUsage.reserved+admitted.attempts >= d.orgConcurrency
		require.True(t, admitted.attempts == d.attempts || endpointFull || orgFull)
	})
}

func TestAManualRetryIsAdmittedWheneverAnyoneIs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := anyDemand.Draw(t, "demand")
		manual := d
		manual.asker = askerManual
		require.GreaterOrEqual(t, admit(manual).attempts, admit(d).attempts)

		if admitted := admit(d).attempts; d.asker != askerManual && admitted > 0 {
			free := d.endpoint.MaxConcurrency - d.endpointUsage.inFlight - admitted
			require.GreaterOrEqual(t, free, d.endpointUsage.reserved, "what is reserved stays free")
		}
	})
}

func TestSendTimesKeepToTheRateHoweverTheyAreAskedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom([]float64{0.5, 4, 50, 1000}).Draw(t, "rate")
		d := demand{now: epoch, endpoint: &models.Endpoint{MaxConcurrency: 256, RateLimit: rate}, orgConcurrency: 256}
		var last time.Time
		for range 30 {
			d.now = d.now.Add(time.Duration(rapid.IntRange(0, 400).Draw(t, "pause")) * time.Millisecond)
			d.asker = asker(rapid.IntRange(0, int(askerManual)).Draw(t, "asker"))
			d.attempts = rapid.IntRange(1, 8).Draw(t, "attempts")
			admitted := admit(d)
			for i := range admitted.attempts {
				at := *admitted.sendAt(i)
				require.WithinRange(t, at, d.now, d.now.Add(rateHorizon))
				require.GreaterOrEqual(t, at.Sub(last).Seconds(), 1/rate)
				last = at
			}
			if admitted.attempts > 0 {
				d.endpoint.NextSendAt = admitted.sendAt(admitted.attempts)
				continue
			}
			later := d
			later.now = d.now.Add(admitted.rateLimitedFor)
			require.Positive(t, admit(later).attempts, "it says how long to wait")
		}
	})
}
