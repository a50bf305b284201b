package leftover_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/leftover"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func load(t *testing.T, name string) *profile.Profile {
	t.Helper()
	p, err := profile.Load(name)
	require.NoError(t, err)
	return p
}

// acme is a platform's own profile, made from fractal.
func acme(t *testing.T) *profile.Profile {
	t.Helper()
	source, err := profile.Source("fractal")
	require.NoError(t, err)
	p, err := profile.Parse("acme.yaml", []byte(strings.Replace(string(source), "name: fractal", "name: acme", 1)))
	require.NoError(t, err)
	return p
}

func warnings(t *testing.T, r *rig.Rig, active *profile.Profile) string {
	t.Helper()
	findings, err := leftover.Diagnose(t.Context(), r.Store, active)
	require.NoError(t, err)
	require.NotEmpty(t, findings)
	var text string
	for _, finding := range findings {
		if finding.Severity != diagnosis.OK {
			text += finding.Message + "; " + finding.Fix + "\n"
		}
	}
	return text
}

// asReleased makes the catalog as the first release stored it, without saying where a type came from.
func asReleased(t *testing.T, r *rig.Rig) {
	t.Helper()
	require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("UPDATE event_types SET seeded_by = NULL").Error }))
}

func TestAStartUnderAnotherProfileIsWarnedOfThenAndAfterwards(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "standard"}, func(t *testing.T, r *rig.Rig) {
		standard := load(t, "standard")
		rialto := load(t, "rialto")
		require.Empty(t, warnings(t, r, rialto), "any profile may be the first")
		r.Do("PUT", "event-types/subscription.created", `{"description":"Our own."}`).Is(200)
		require.Empty(t, warnings(t, r, standard))
		require.Regexp(t, `never under the profile rialto: .*\(21\)`, warnings(t, r, rialto))

		require.NoError(t, r.Store.SeedCatalog(t.Context(), rialto.Catalog))
		r.Register(rig.Nowhere, `"format":"rialto"`)
		const later = `from the profile rialto \(21\), and endpoints have its format.*postrider profile prune rialto`
		require.Regexp(t, later, warnings(t, r, standard))
		asReleased(t, r)
		require.Regexp(t, later, warnings(t, r, standard))

		standard.Others = []*profile.Profile{rialto}
		require.Empty(t, warnings(t, r, standard), "--format says that it is meant")
	})
}

func TestPruningKeepsWhatIsUsedAndSaysWhy(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Publish(`{}`)
		r.Register(rig.Nowhere, `"format":"standard"`)
		org, customer := r.NewOrg()
		endpoint := customer.Register(rig.Nowhere, `"eventTypes":["shares.issued","accreditation.document.*"]`).ID
		r.Do("PUT", "event-types/subscription.created", `{"description":"Our own."}`).Is(200)
		r.Do("PUT", "event-types/order.paid", `{}`).Is(200)
		r.Do("DELETE", "event-types/kyc.session.denied", "").Is(204)

		rialto := load(t, "rialto")
		subscriber := "the endpoint " + endpoint + " of the organization " + org + " subscribes to "
		var plan *leftover.Plan
		for range 2 {
			var err error
			plan, err = leftover.PlanPrune(t.Context(), r.Store, rialto, nil)
			require.NoError(t, err)
			require.Equal(t, []leftover.Kept{
				{Name: "accreditation.document.uploaded", Reason: subscriber + "accreditation.document.*"},
				{Name: testkit.EventType, Reason: "events of this type are stored"},
				{Name: "shares.issued", Reason: subscriber + "shares.issued"},
				{Name: "subscription.created", Reason: "it was defined or changed by someone other than this profile"},
			}, plan.Kept)
			require.Len(t, plan.Unused, 17)
			require.Len(t, plan.Endpoints, 1)
			asReleased(t, r)
		}

		require.NoError(t, r.Store.ForgetEventTypes(t.Context(), plan.Unused))
		require.Len(t, r.Get("event-types").Get("data").Array(), 5)
		require.NoError(t, r.Store.SeedCatalog(t.Context(), rialto.Catalog))
		require.Len(t, r.Get("event-types").Get("data").Array(), 22, "pruned types can come back, and the retired one cannot")
	})
}

func TestAProfileOfOnesOwnIsPrunedWithoutItsFile(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "standard"})
	require.NoError(t, r.Store.SeedCatalog(t.Context(), acme(t).Catalog))
	require.Contains(t, warnings(t, r, load(t, "standard")), "from the profile acme (4)")

	pruned, err := leftover.Resolve(t.Context(), r.Store, "acme")
	require.NoError(t, err)
	plan, err := leftover.PlanPrune(t.Context(), r.Store, pruned, nil)
	require.NoError(t, err)
	require.Len(t, plan.Unused, 4)

	_, err = leftover.Resolve(t.Context(), r.Store, "rialot")
	require.ErrorContains(t, err, `did you mean "rialto"?`)
}

func TestTheServersOwnTypesAreNoLeftovers(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "fractal"})
	fractal := load(t, "fractal")
	require.Empty(t, warnings(t, r, fractal))
	require.Empty(t, warnings(t, r, acme(t)))

	plan, err := leftover.PlanPrune(t.Context(), r.Store, fractal, acme(t))
	require.NoError(t, err)
	require.Empty(t, plan.Unused)
	require.Equal(t, "the profile acme has it too", plan.Kept[0].Reason)
	_, err = leftover.PlanPrune(t.Context(), r.Store, fractal, fractal)
	require.ErrorContains(t, err, "the server's own --profile")
}
