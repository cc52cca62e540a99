package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/common/util"
	"helm.sh/helm/v4/pkg/chart/v2/lint"
	"helm.sh/helm/v4/pkg/chart/v2/lint/support"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	"helm.sh/helm/v4/pkg/engine"
)

var kubeVersion = common.KubeVersion{Version: "v1.37.0", Major: "1", Minor: "37"}

// As `helm lint --strict`, for which a warning is a failure.
func lintChart(directory, valuesFile string) error {
	values, err := common.ReadValuesFile(valuesFile)
	if err != nil {
		return err
	}
	var findings []error
	for _, message := range lint.RunAll(directory, values, "default", lint.WithKubeVersion(&kubeVersion)).Messages {
		if message.Severity >= support.WarningSev {
			findings = append(findings, message)
		}
	}
	return errors.Join(findings...)
}

// As `helm template`, where `lookup` finds nothing.
func render(directory, valuesFile, release, namespace string) error {
	values, err := common.ReadValuesFile(valuesFile)
	if err != nil {
		return err
	}
	chart, err := loader.Load(directory)
	if err != nil {
		return err
	}
	capabilities := common.DefaultCapabilities.Copy()
	capabilities.KubeVersion = kubeVersion
	options := common.ReleaseOptions{Name: release, Namespace: namespace, Revision: 1, IsInstall: true}
	scope, err := util.ToRenderValues(chart, values, options, capabilities)
	if err != nil {
		return err
	}
	files, err := engine.Render(chart, scope)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if strings.HasSuffix(name, ".yaml") {
			fmt.Printf("---\n%s\n", files[name])
		}
	}
	return nil
}
