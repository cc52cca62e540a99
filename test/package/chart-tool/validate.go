package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	certmanager "github.com/cert-manager/cert-manager/pkg/apis/certmanager/v1"
	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	utilruntime "k8s.io/apimachinery/pkg/util/runtime"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
	gateway "sigs.k8s.io/gateway-api/apis/v1"
	"sigs.k8s.io/yaml"
)

func podOf(object runtime.Object) *core.PodTemplateSpec {
	switch workload := object.(type) {
	case *apps.Deployment:
		return &workload.Spec.Template
	case *apps.DaemonSet:
		return &workload.Spec.Template
	case *batch.Job:
		return &workload.Spec.Template
	case *batch.CronJob:
		return &workload.Spec.JobTemplate.Spec.Template
	}
	return nil
}

func checkRestricted(pod *core.PodTemplateSpec) error {
	evaluator, err := policy.NewEvaluator(policy.DefaultChecks(), nil)
	if err != nil {
		return err
	}
	level := api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}
	if result := policy.AggregateCheckResults(evaluator.EvaluatePod(level, &pod.ObjectMeta, &pod.Spec)); !result.Allowed {
		return fmt.Errorf("not restricted: %s", result.ForbiddenDetail())
	}
	return nil
}

// Refuses unknown kinds, unknown or repeated fields, wrong types, and pods below the restricted level.
// It prints the objects as JSON, so that the tests see what Kubernetes' own YAML parser does.
func validate(file string) error {
	for _, add := range []func(*runtime.Scheme) error{certmanager.AddToScheme, monitoring.AddToScheme, gateway.Install} {
		utilruntime.Must(add(scheme.Scheme))
	}
	decoder := serializer.NewCodecFactory(scheme.Scheme, serializer.EnableStrict).UniversalDeserializer()
	input, err := os.Open(file)
	if err != nil {
		return err
	}
	defer input.Close()

	objects := []json.RawMessage{}
	for reader := utilyaml.NewYAMLReader(bufio.NewReader(input)); ; {
		document, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return json.NewEncoder(os.Stdout).Encode(objects)
		}
		if err != nil {
			return err
		}
		asJSON, err := yaml.YAMLToJSONStrict(document)
		if err != nil {
			return fmt.Errorf("%w, in:\n%s", err, document)
		}
		if string(asJSON) == "null" {
			continue
		}
		object, _, err := decoder.Decode(asJSON, nil, nil)
		if pod := podOf(object); err == nil && pod != nil {
			err = checkRestricted(pod)
		}
		if err != nil {
			return fmt.Errorf("%w, in:\n%s", err, document)
		}
		objects = append(objects, asJSON)
	}
}
