package main

import "github.com/dksde/dksde/dk"

type responseJSON struct {
	Bins        []binJSON        `json:"bins,omitempty"`
	Coordinate  *int             `json:"coordinate,omitempty"`
	Points      []pointJSON      `json:"points,omitempty"`
	Observables []observableJSON `json:"observables,omitempty"`
	Columns     []string         `json:"columns"`
	Method      dk.Method        `json:"method"`
	Paths       int              `json:"paths"`
	Alpha       number           `json:"alpha"`
	NuRMS       number           `json:"nu_rms"`
	Hutchinson  bool             `json:"hutchinson"`
	*orbitJSON
	Warnings []string `json:"warnings"`
}

type orbitJSON struct {
	Window   number `json:"window"`
	BurnIn   number `json:"burn_in"`
	Duration number `json:"duration"`
}

type binJSON struct {
	Lo number `json:"lo"`
	Hi number `json:"hi"`
	localJSON
}

type pointJSON struct {
	Point  []number `json:"point"`
	Radius number   `json:"radius"`
	localJSON
}

type localJSON struct {
	Count   int      `json:"count"`
	Mass    number   `json:"mass"`
	Score   []number `json:"score"`
	ScoreSE []number `json:"score_se"`
	derivativesJSON
}

type observableJSON struct {
	Formula string `json:"formula"`
	Mean    number `json:"mean"`
	MeanSE  number `json:"mean_se"`
	derivativesJSON
}

type derivativesJSON struct {
	Response   byParam `json:"response"`
	ResponseSE byParam `json:"response_se"`
}

func newDerivativesJSON(response, se dk.Response) derivativesJSON {
	j := derivativesJSON{byParam{}, byParam{}}
	for name := range response {
		j.Response[name], j.ResponseSE[name] = numbers(response[name]), numbers(se[name])
	}
	return j
}

func newLocalJSON(l dk.Local) localJSON {
	return localJSON{l.Count, number(l.Mass), numbers(l.Score), numbers(l.ScoreSE), newDerivativesJSON(l.Response, l.ResponseSE)}
}

func (r responses) json() responseJSON {
	j := responseJSON{
		Bins: mapped(r.Bins, func(b dk.BinResult) binJSON { return binJSON{number(b.Lo), number(b.Hi), newLocalJSON(b.Local)} }),
		Points: mapped(r.Points, func(p dk.PointResult) pointJSON {
			return pointJSON{numbers(p.Point), number(p.Radius), newLocalJSON(p.Local)}
		}),
		Observables: mapped(r.Observables, func(o dk.ObservableResult) observableJSON {
			return observableJSON{o.Formula, number(o.Mean), number(o.MeanSE), newDerivativesJSON(o.Response, o.ResponseSE)}
		}),
		Columns: r.model.Columns(), Method: r.Method, Paths: r.Paths, Alpha: number(givenAlpha(r.Alpha)), NuRMS: number(r.NuRMS),
		Hutchinson: r.Probes, Warnings: append(list(r.model.Warnings()...), r.Warnings...),
	}
	if len(r.Bins) > 0 {
		j.Coordinate = &r.coordinate
	}
	if r.stationary() {
		j.orbitJSON = &orbitJSON{number(r.Window), number(r.BurnIn), number(r.Duration)}
	}
	return j
}
