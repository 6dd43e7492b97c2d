// Package kubernetes checks the manifests without a cluster. It is a module of
// its own to keep Kubernetes out of the product's dependencies.
package kubernetes

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// decode refuses unknown kinds, unknown or repeated fields, and wrong types.
func decode(document []byte) (runtime.Object, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(apps.AddToScheme(scheme), autoscaling.AddToScheme(scheme), core.AddToScheme(scheme),
		networking.AddToScheme(scheme), policy.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	object, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode(document, nil, nil)
	return object, err
}

// build returns what kubectl apply -k would send.
func build(t *testing.T) []runtime.Object {
	t.Helper()
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), ".")
	if err != nil {
		t.Fatal(err)
	}
	var objects []runtime.Object
	for _, resource := range resources.Resources() {
		object, err := decode([]byte(resource.MustYaml()))
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		objects = append(objects, object)
	}
	return objects
}

func find[T meta.Object](t *testing.T, objects []runtime.Object, name string) T {
	t.Helper()
	for _, object := range objects {
		if typed, ok := object.(T); ok && typed.GetName() == name {
			return typed
		}
	}
	t.Fatalf("there is no %T named %s", *new(T), name)
	return *new(T)
}

func TestDecodingIsStrict(t *testing.T) {
	for _, spec := range []string{"{replica: 1}", "{Replicas: 1}", "{replicas: two}"} {
		if _, err := decode([]byte("apiVersion: apps/v1\nkind: Deployment\nspec: " + spec)); err == nil {
			t.Errorf("%s was accepted", spec)
		}
	}
}

func TestTheOracleScalesBehindAHeadlessService(t *testing.T) {
	objects := build(t)
	deployment := find[*apps.Deployment](t, objects, "oracle")
	service := find[*core.Service](t, objects, "oracle")
	if service.Spec.ClusterIP != core.ClusterIPNone {
		t.Error("the service hides the replicas behind one address")
	}
	target := find[*autoscaling.HorizontalPodAutoscaler](t, objects, "oracle").Spec.ScaleTargetRef
	if target.Kind != "Deployment" || target.Name != deployment.Name || deployment.Spec.Replicas != nil {
		t.Error("the autoscaler does not own the number of replicas")
	}
	if !maps.Equal(find[*policy.PodDisruptionBudget](t, objects, "oracle").Spec.Selector.MatchLabels, deployment.Spec.Template.Labels) {
		t.Error("the disruption budget selects other pods")
	}
	address := core.EnvVar{Name: "SGLSCV_ORACLE", Value: fmt.Sprintf("%s:%d", service.Name, service.Spec.Ports[0].Port)}
	if !slices.Contains(find[*apps.Deployment](t, objects, "optimizer").Spec.Template.Spec.Containers[0].Env, address) {
		t.Errorf("the optimizer does not dial %s", address.Value)
	}
}

func TestEachDeploymentFitsItsImageAndItsNeighbours(t *testing.T) {
	objects := build(t)
	dockerfile, err := os.ReadFile("../Dockerfile")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"oracle", "optimizer"} {
		deployment, service := find[*apps.Deployment](t, objects, name), find[*core.Service](t, objects, name)
		pod := deployment.Spec.Template
		for _, selector := range []map[string]string{
			deployment.Spec.Selector.MatchLabels, service.Spec.Selector, find[*networking.NetworkPolicy](t, objects, name).Spec.PodSelector.MatchLabels,
		} {
			if !maps.Equal(selector, pod.Labels) {
				t.Errorf("%s: %v does not select its pods", name, selector)
			}
		}
		container := pod.Spec.Containers[0]
		grpc, metrics := container.Ports[0].ContainerPort, container.Ports[1].ContainerPort
		if !strings.Contains(string(dockerfile), fmt.Sprintf("SGLSCV_LISTEN=:%d SGLSCV_METRICS_LISTEN=:%d", grpc, metrics)) {
			t.Errorf("%s: no image listens on %d and %d", name, grpc, metrics)
		}
		for i, port := range service.Spec.Ports {
			if port.Port != container.Ports[i].ContainerPort || port.TargetPort.StrVal != container.Ports[i].Name {
				t.Errorf("%s: the service's port %s is not the container's", name, port.Name)
			}
		}
		for _, probe := range []*core.Probe{container.StartupProbe, container.ReadinessProbe, container.LivenessProbe} {
			if probe == nil || probe.Exec == nil || !slices.Equal(probe.Exec.Command, []string{"/" + name, "health"}) {
				t.Errorf("%s: a probe is missing, or is not the image's health check, which alone follows its TLS settings", name)
			}
		}
		if volume := pod.Spec.Volumes[0]; volume.ConfigMap != nil {
			find[*core.ConfigMap](t, objects, volume.ConfigMap.Name)
		} else {
			find[*core.PersistentVolumeClaim](t, objects, volume.PersistentVolumeClaim.ClaimName)
		}
	}
}

// A variable that names no flag would be ignored in silence.
func TestEveryVariableIsAFlag(t *testing.T) {
	objects := build(t)
	for _, name := range []string{"oracle", "optimizer"} {
		help, err := exec.Command("go", "-C", "../..", "run", "./cmd/"+name, "serve", "--help").CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, help)
		}
		container := find[*apps.Deployment](t, objects, name).Spec.Template.Spec.Containers[0]
		var variables []string
		for _, variable := range container.Env {
			variables = append(variables, variable.Name)
		}
		for _, source := range container.EnvFrom {
			variables = slices.AppendSeq(variables, maps.Keys(find[*core.ConfigMap](t, objects, source.ConfigMapRef.Name).Data))
		}
		for _, variable := range variables {
			flag := strings.NewReplacer("sglscv_", "--", "_", "-").Replace(strings.ToLower(variable))
			if !strings.Contains(string(help), " "+flag+" ") {
				t.Errorf("%s serve has no %s", name, flag)
			}
		}
	}
}
